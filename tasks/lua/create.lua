local alias, needed, room, lease, remembered = ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5], ARGV[6]
if call('EXISTS', record) == 1 then return {'created', id} end
local first = alias ~= '' and call('GET', alias)
if first then return {'repeated', first} end
for _, promised in ipairs(call('HVALS', active)) do room = room - promised end
if needed > room then return {'refused', tostring(room)} end
call('HSET', record, 'state', 'submitting', 'created', now, 'deadline', now + lease, 'stage', 0, unpack(ARGV, 7))
if alias ~= '' then
    call('SET', alias, id)
    call('HSET', record, 'alias', alias)
end
call('HSET', active, id, needed)
if get('store') then call('HSET', stores, id, get('store')) end
call('ZADD', jobs, now, id)
call('ZREMRANGEBYRANK', jobs, 0, -remembered - 1)
return {'created', id}
