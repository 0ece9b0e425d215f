-- Renews a worker's entry. Deleting comes first, so that a full Redis still knows who is alive.
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
