#include "store/stream_group.h"

#include "base/memory.h"
#include "store/stream_change.h"
#include "store/stream_parts.h"

#include <assert.h>

/* A pending entry, and its items in two trees. */
enum { PENDING_MEMORY = sizeof(struct stream_pending) + 2 * sizeof(struct btree_item) };

static void retain_pending(void *pending) {
    ((struct stream_pending *)pending)->references++;
}

static void release_pending(void *pending) {
    if (--((struct stream_pending *)pending)->references == 0)
        memory_free(pending);
}

static void retain_consumer(void *consumer) {
    ((struct stream_consumer *)consumer)->references++;
}

static void release_consumer(void *value) {
    struct stream_consumer *consumer = value;
    if (--consumer->references > 0)
        return;
    btree_clear(&consumer->pending);
    if (--consumer->name->references == 0)
        memory_free(consumer->name);
    memory_free(consumer);
}

static void retain_group(void *group) {
    ((struct stream_group *)group)->references++;
}

static void release_group(void *value) {
    struct stream_group *group = value;
    if (--group->references > 0)
        return;
    btree_clear(&group->pending);
    btree_clear(&group->consumers);
    memory_free(group);
}

static const struct btree_type pending_tree = {retain_pending, release_pending};
static const struct btree_type consumer_tree = {retain_consumer, release_consumer};
const struct btree_type stream_group_tree = {retain_group, release_group};

/* The first bytes, in the order of whole names. */
static uint64_t key_of(struct bytes name) {
    uint64_t key = 0;
    for (size_t i = 0; i < sizeof key; i++)
        key = key << 8 | (i < name.size ? (uint8_t)name.data[i] : 0);
    return key;
}

static int compare_group(const void *name, const void *group) {
    return bytes_compare(*(const struct bytes *)name, stream_group_name(group));
}

static int compare_consumer(const void *name, const void *consumer) {
    return bytes_compare(*(const struct bytes *)name,
                         consumer_name_text(((const struct stream_consumer *)consumer)->name));
}

static struct btree_probe group_probe(const struct bytes *name) {
    return (struct btree_probe){key_of(*name), compare_group, name};
}

static struct btree_probe consumer_probe(const struct bytes *name) {
    return (struct btree_probe){key_of(*name), compare_consumer, name};
}

const struct stream_group *stream_find_group(const struct stream *stream, struct bytes name) {
    struct btree_probe probe = group_probe(&name);
    return stream ? btree_find(&stream->groups, &probe) : NULL;
}

const struct stream_consumer *stream_find_consumer(const struct stream_group *group,
                                                   struct bytes name) {
    struct btree_probe probe = consumer_probe(&name);
    return btree_find(&group->consumers, &probe);
}

const struct stream_pending *stream_find_pending(const struct stream_group *group,
                                                 struct stream_id id) {
    struct btree_probe probe = stream_id_probe(&id);
    return btree_find(&group->pending, &probe);
}

struct btree_cursor stream_seek_pending(const struct btree *pending, struct stream_id id) {
    struct btree_probe probe = stream_id_probe(&id);
    return btree_seek(pending, btree_lower_bound(pending, &probe));
}

static struct stream_group *own_group(struct stream *stream, struct bytes name) {
    struct btree_probe probe = group_probe(&name);
    size_t position = btree_lower_bound(&stream->groups, &probe);
    struct stream_group *group = btree_own_at(&stream->groups, position);
    assert(bytes_equal(stream_group_name(group), name));
    if (group->references == 1)
        return group;
    struct stream_group *copy = memory_alloc(sizeof *copy + name.size);
    memcpy(copy, group, sizeof *copy + name.size);
    copy->references = 0;
    copy->pending = btree_clone(&group->pending);
    copy->consumers = btree_clone(&group->consumers);
    btree_replace_at(&stream->groups, position, (struct btree_item){probe.key, copy});
    return copy;
}

static struct stream_consumer *own_consumer(struct stream_group *group, struct bytes name) {
    struct btree_probe probe = consumer_probe(&name);
    size_t position = btree_lower_bound(&group->consumers, &probe);
    struct stream_consumer *consumer = btree_own_at(&group->consumers, position);
    assert(bytes_equal(consumer_name_text(consumer->name), name));
    if (consumer->references == 1)
        return consumer;
    struct stream_consumer *copy = memory_alloc(sizeof *copy);
    *copy =
        (struct stream_consumer){consumer->name, btree_clone(&consumer->pending), consumer->times};
    copy->name->references++;
    btree_replace_at(&group->consumers, position, (struct btree_item){probe.key, copy});
    return copy;
}

static void account(struct stream *stream, struct stream_group *group, size_t gained, size_t lost) {
    group->memory += gained - lost;
    stream->group_memory += gained - lost;
}

void stream_put_group(struct edit *edit, struct bytes group, struct group_position position) {
    struct stream_change change = stream_change_of_group(group, position);
    stream_change_begin(edit, &change);
    struct stream *stream = stream_in(edit);
    if (!stream_find_group(stream, group)) {
        struct stream_group *made = memory_alloc(sizeof *made + group.size);
        *made = (struct stream_group){
            {.type = &pending_tree}, {.type = &consumer_tree}, .name_size = (uint32_t)group.size};
        bytes_put(made->name, group);
        account(stream, made, memory_size(made), 0);
        struct btree_probe probe = group_probe(&group);
        btree_insert(&stream->groups, &probe, made);
    }
    struct stream_group *owned = own_group(stream, group);
    bool goes_back = stream_id_before(position.last_id, owned->position.last_id);
    owned->position = position;
    if (goes_back)
        edit_offer(edit);
}

void stream_remove_group(struct edit *edit, struct bytes group) {
    stream_change_begin(edit, &(struct stream_change){CHANGE_GROUP_REMOVE, .names = {group}});
    struct stream *stream = stream_in(edit);
    struct btree_probe probe = group_probe(&group);
    stream->group_memory -= stream_find_group(stream, group)->memory;
    btree_remove(&stream->groups, &probe);
    edit_offer(edit);
}

static size_t consumer_memory(struct bytes name) {
    return sizeof(struct stream_consumer) + sizeof(struct consumer_name) + name.size +
           sizeof(struct btree_item);
}

static void add_consumer(struct stream_group *group, struct bytes text) {
    struct consumer_name *name = memory_alloc(sizeof *name + text.size);
    *name = (struct consumer_name){1, (uint32_t)text.size};
    bytes_put(name->text, text);
    struct stream_consumer *consumer = memory_alloc(sizeof *consumer);
    *consumer = (struct stream_consumer){name, {.type = &pending_tree}};
    struct btree_probe probe = consumer_probe(&text);
    btree_insert(&group->consumers, &probe, consumer);
}

void stream_put_consumer(struct edit *edit, struct bytes group, struct bytes consumer,
                         struct consumer_times times) {
    struct stream_change change = stream_change_of_consumer(group, consumer, times);
    stream_change_begin(edit, &change);
    struct stream_group *owned = own_group(stream_in(edit), group);
    if (!stream_find_consumer(owned, consumer)) {
        add_consumer(owned, consumer);
        account(stream_in(edit), owned, consumer_memory(consumer), 0);
    }
    own_consumer(owned, consumer)->times = times;
}

void stream_touch_consumer(struct edit *edit, struct bytes group, struct bytes consumer,
                           int64_t now) {
    own_consumer(own_group(stream_in(edit), group), consumer)->times.seen = now;
}

static void unlist(struct btree *pending, struct stream_id id) {
    struct btree_probe probe = stream_id_probe(&id);
    btree_remove(pending, &probe);
}

void stream_remove_consumer(struct edit *edit, struct bytes group, struct bytes consumer) {
    stream_change_begin(
        edit, &(struct stream_change){CHANGE_CONSUMER_REMOVE, .names = {group, consumer}});
    struct stream_group *owned = own_group(stream_in(edit), group);
    const struct btree *pending = &stream_find_consumer(owned, consumer)->pending;
    struct btree_cursor cursor = btree_seek(pending, 0);
    if (pending->count == owned->pending.count)
        btree_clear(&owned->pending);
    for (const struct btree_item *item = NULL;
         owned->pending.count > 0 && (item = btree_next(&cursor));)
        unlist(&owned->pending, ((const struct stream_pending *)item->value)->delivery.id);
    account(stream_in(edit), owned, 0, consumer_memory(consumer) + pending->count * PENDING_MEMORY);
    struct btree_probe probe = consumer_probe(&consumer);
    btree_remove(&owned->consumers, &probe);
}

static void begin_step(struct pending_edit *series, enum pending_step step,
                       struct stream_delivery delivery) {
    if (!series->owned) {
        struct stream_change change = {CHANGE_PENDING, .names = {series->group, series->consumer}};
        series->redo = stream_change_begin(series->edit, &change);
        series->owned = own_group(stream_in(series->edit), series->group);
    }
    if (series->redo)
        stream_change_add_step(series->redo, step, delivery);
}

static void drop_pending(struct pending_edit *series, const struct stream_pending *pending) {
    struct stream_id id = pending->delivery.id;
    unlist(&own_consumer(series->owned, consumer_name_text(pending->consumer))->pending, id);
    unlist(&series->owned->pending, id);
    account(stream_in(series->edit), series->owned, 0, PENDING_MEMORY);
}

void pending_put(struct pending_edit *series, struct stream_delivery delivery) {
    begin_step(series, STEP_PUT, delivery);
    if (!series->receiver)
        series->receiver = own_consumer(series->owned, series->consumer);
    const struct stream_pending *old = stream_find_pending(series->owned, delivery.id);
    if (old)
        drop_pending(series, old);
    struct stream_pending *pending = memory_alloc(sizeof *pending);
    *pending = (struct stream_pending){delivery, series->receiver->name};
    struct btree_probe probe = stream_id_probe(&delivery.id);
    btree_insert(&series->owned->pending, &probe, pending);
    btree_insert(&series->receiver->pending, &probe, pending);
    account(stream_in(series->edit), series->owned, PENDING_MEMORY, 0);
}

bool pending_remove(struct pending_edit *series, struct stream_id id) {
    const struct stream_group *group =
        series->owned ? series->owned
                      : stream_find_group(stream_of(series->edit->object), series->group);
    const struct stream_pending *pending = stream_find_pending(group, id);
    if (!pending)
        return false;
    begin_step(series, STEP_REMOVE, pending->delivery);
    drop_pending(series, pending);
    return true;
}
