-- Replaces a field of a hash, such as a worker's entry. Deleting comes first, so that a full Redis takes it.
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
