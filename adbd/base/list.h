/* Circular doubly linked lists whose nodes live inside their items. */
#pragma once

#include <stdbool.h>

#include "adbd/base/util.h"

/* A head, or a node. A zeroed node is on no list; a head needs LIST_INIT or list_init(). */
struct list {
	struct list *prev, *next;
};

/* clang-format off */
#define LIST_INIT(head) { &(head), &(head) }
/* clang-format on */

/* Declares `node` and visits each one in turn. The body may remove `node`, but no other. */
#define list_for_each(node, head)                                                                  \
	for (struct list * (node) = (head)->next, *node##_next = (node)->next; (node) != (head);   \
	     (node) = node##_next, node##_next = (node)->next)

static inline void list_init(struct list *head)
{
	head->prev = head->next = head;
}

static inline bool list_empty(const struct list *head)
{
	return head->next == head;
}

static inline bool list_linked(const struct list *node)
{
	return node->next != NULL;
}

/* Inserts `node` before `position`, which for a head means at the end of its list. */
static inline void list_append(struct list *position, struct list *node)
{
	node->prev = position->prev;
	node->next = position;
	position->prev->next = node;
	position->prev = node;
}

/* Does nothing to a node that is on no list. */
static inline void list_remove(struct list *node)
{
	if (!list_linked(node))
		return;
	node->prev->next = node->next;
	node->next->prev = node->prev;
	node->prev = node->next = NULL;
}

/* Removes and returns the first node, or NULL. */
static inline struct list *list_pop(struct list *head)
{
	struct list *node = head->next;

	if (node == head)
		return NULL;
	head->next = node->next;
	head->next->prev = head;
	node->prev = node->next = NULL;
	return node;
}
