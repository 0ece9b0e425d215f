-- Gives overdue units a new deadline and no holder, and returns the stage and then each unit with its last holder.
if get('state') ~= 'running' then return {} end
local overdue = {get('stage')}
for _, unit in ipairs(call('ZRANGEBYSCORE', leases, '-inf', now)) do
    call('ZADD', leases, now + ARGV[2], unit)
    local attempt = cjson.decode(call('HGET', attempts, unit) or '{}')
    table.insert(overdue, unit)
    table.insert(overdue, attempt.holder or '')
    if attempt.holder then
        attempt.holder = nil
        call('HSET', attempts, unit, cjson.encode(attempt))
    end
end
return overdue
