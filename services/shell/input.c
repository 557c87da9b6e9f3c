/* The host-to-command half of a shell stream. Bulk data is spliced. */
#include "services/shell/input.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "adbd/base/io.h"

void shell_input_init(struct shell_input *input, struct command *command, bool framed)
{
	input->command = command;
	input->framed = framed;
}

struct pollfd shell_input_wait(const struct shell_input *input)
{
	if (input->command_full && input->command->input >= 0)
		return (struct pollfd){ .fd = input->command->input, .events = POLLOUT };
	return (struct pollfd){ .fd = input->ended ? -1 : STDIN_FILENO, .events = POLLIN };
}

/* A terminal has no end of input, short of a hang-up. */
static void close_command_input(struct command *command)
{
	if (!command->pty)
		close_fd(&command->input);
}

static size_t stdin_expected(const struct shell_input *input)
{
	return input->framed ? input->parser.stdin_left : MIB;
}

static void count_off(struct shell_input *input, size_t count)
{
	if (input->framed)
		input->parser.stdin_left -= (uint32_t)count;
}

/* Takes note of a write or splice to the command, and returns how many bytes it moved. */
static size_t note_delivery(struct shell_input *input, ssize_t count)
{
	struct command *command = input->command;

	if (count >= 0) {
		input->delivered += (size_t)count;
		count_off(input, (size_t)count);
		return (size_t)count;
	}
	input->command_full = errno == EAGAIN;
	if (!input->command_full)
		close_fd(&command->input);
	return 0;
}

static void write_unread(struct shell_input *input)
{
	size_t count = min_size(stdin_expected(input), input->unread.left);
	struct command *command = input->command;

	input->any_sent = true;
	input->pumped = command_ensure_pump(command, STDIN_FILENO);
	if (command->input >= 0)
		count = note_delivery(input, write(command->input, input->unread.data, count));
	else
		count_off(input, count);
	cursor_take(&input->unread, count);
}

static void handle_unread(struct shell_input *input)
{
	struct command *command = input->command;

	while (input->unread.left && !input->command_full) {
		enum shell_event event = SHELL_EVENT_STDIN;

		if (input->framed)
			event = shell_parse(&input->parser, &input->unread);
		if (event == SHELL_EVENT_STDIN && input->unread.left)
			write_unread(input);
		else if (event == SHELL_EVENT_CLOSE_STDIN)
			close_command_input(command);
		else if (event == SHELL_EVENT_RESIZE && command->pty)
			ioctl(command->input, TIOCSWINSZ, &input->parser.window);
	}
}

/* These two return false at the end of the host's data. */
static bool read_more(struct shell_input *input)
{
	ssize_t count = read(STDIN_FILENO, input->buffer, sizeof(input->buffer));

	input->unread = (struct cursor){ input->buffer, count > 0 ? (size_t)count : 0 };
	return count > 0;
}

static bool splice_more(struct shell_input *input)
{
	ssize_t count = splice(STDIN_FILENO, NULL, input->command->input, NULL,
			       stdin_expected(input), SPLICE_F_NONBLOCK);

	note_delivery(input, count);
	return count != 0;
}

static bool can_splice(const struct shell_input *input)
{
	return input->pumped && input->command->input >= 0 &&
	       stdin_expected(input) > sizeof(input->buffer);
}

void shell_input_relay(struct shell_input *input, short events)
{
	bool host_ready = !input->command_full;

	/* A terminal that has been hung up polls as ready, and stays full. */
	if (input->command_full && events & POLLHUP)
		close_fd(&input->command->input);
	input->command_full = false;
	if (host_ready && !(can_splice(input) ? splice_more(input) : read_more(input))) {
		input->ended = true;
		/* Framed input that was cut short must stay open until the hang-up. */
		if (!input->framed)
			close_command_input(input->command);
	}
	handle_unread(input);
}
