-- Makes the worker ARGV[1] the reconciler for ARGV[2] milliseconds, unless another is.
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
