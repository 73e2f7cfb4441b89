/* The list of the mappings that the model has made outside events. It is empty without the check. */
#pragma once

#include "runtime.h"

/* The new mapping replaces whatever was listed at its addresses. */
void warpline_list_mapping(const void *start, size_t size, bool is_writable);
void warpline_unlist_mapping(const void *start, size_t size);
/* Unlists all that is left of the mapping that was made at `start`. */
void warpline_unlist_whole_mapping(const void *start);
/* These two leave out addresses that are not listed. */
void warpline_move_mapping(const void *start, size_t size, const void *new_start, size_t new_size);
void warpline_protect_mapping(const void *start, size_t size, bool is_writable);
/* Whether any of the addresses is listed. */
bool warpline_is_main_mapping(const void *start, size_t size);
