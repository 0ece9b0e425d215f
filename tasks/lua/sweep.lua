-- One step of a walk over all keys: the next cursor, and then the ids of jobs that an index has lost.
local jobs, active = unpack(KEYS)
local cursor, found = unpack(redis.call('SCAN', ARGV[1], 'MATCH', ARGV[2] .. '*', 'COUNT', 1000))
local strays = {cursor}
for _, key in ipairs(found) do
    local id = string.sub(key, #ARGV[2] + 1, #ARGV[2] + 16)
    local is_unwatched = redis.call('PTTL', key) == -1 and redis.call('HEXISTS', active, id) == 0
    if is_unwatched or not redis.call('ZSCORE', jobs, id) then table.insert(strays, id) end
end
return strays
