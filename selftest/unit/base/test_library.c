/* Libraries that are loaded on demand, after an upgrade has taken their files away. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "adbd/base/io.h"
#include "adbd/base/library.h"
#include "adbd/base/util.h"
#include "selftest/unit/suite.h"

/* Any small library can stand in. Returns where the system's own copy has `function`. */
static void *keep_and_remove(enum library library, const char *soname, const char *function)
{
	void *original = dlsym(dlopen(soname, RTLD_NOW), function);
	char path[] = "/tmp/adbd-test.XXXXXX";
	struct buffer bytes = { 0 };
	int from, to = mkstemp(path);
	Dl_info file;

	ck_assert(dladdr(original, &file));
	from = open(file.dli_fname, O_RDONLY | O_CLOEXEC);
	ck_assert_int_eq(read_to_end(from, &bytes, 16 * MIB), 0);
	ck_assert_int_eq(write_all(to, bytes.data, bytes.length), 0);
	buffer_free(&bytes);
	close_fd(&from);
	close_fd(&to);
	library_keep_spare(library, path);
	unlink(path);
	return original;
}

static void assert_comes_from_a_copy(enum library library, const char *soname, const char *function)
{
	void *original = keep_and_remove(library, soname, function), *found = NULL;

	ck_assert_pstr_eq(library_load(library), NULL);
	ck_assert_ptr_ne(library_function(library, function, &found), original);
}

/* Both copies get the same descriptor, which the loader must not take for the same file. */
START_TEST(each_library_is_loaded_from_its_own_spare)
{
	assert_comes_from_a_copy(LIBZSTD, SONAME_LIBZSTD, "ZSTD_isError");
	assert_comes_from_a_copy(LIBLZ4, SONAME_LIBLZ4, "LZ4F_isError");
}
END_TEST

START_TEST(a_file_that_cannot_be_kept_is_passed_over)
{
	library_keep_spare(LIBLZ4, "/nonexistent");
	ck_assert_ptr_eq(library_function(LIBLZ4, "LZ4F_isError", &(void *){ NULL }),
			 dlsym(dlopen(SONAME_LIBLZ4, RTLD_NOW), "LZ4F_isError"));
}
END_TEST

START_TEST(a_missing_function_ends_the_process_as_the_loader_would)
{
	library_function(LIBLZ4, "LZ4F_noSuchFunction", &(void *){ NULL });
}
END_TEST

void add_tests(TCase *tests)
{
	if (!LIBRARY_IS_ON_DEMAND(LIBZSTD) || !LIBRARY_IS_ON_DEMAND(LIBLZ4))
		return;
	tcase_add_test(tests, each_library_is_loaded_from_its_own_spare);
	tcase_add_test(tests, a_file_that_cannot_be_kept_is_passed_over);
	tcase_add_exit_test(tests, a_missing_function_ends_the_process_as_the_loader_would,
			    EXIT_NO_LIBRARY);
}
