-- Gives a unit to one holder, and blames the end of the attempt before on whatever that was running.
local stage, unit, generation, holder, lease = unpack(ARGV, 2, 6)
local weights = cjson.decode(ARGV[7])
if not in_stage(stage, generation) then return {'stale'} end
local deadline = call('ZSCORE', leases, unit)
if not deadline then
    local is_due = unit == 'reduce' and number('next') == number('chunks') and call('ZCARD', leases) == 0
    if not (is_due and audit()) then return {'needless'} end
end
local attempt = cjson.decode(deadline and call('HGET', attempts, unit) or '{"count": 0, "blame": 0}')
local suspects = cjson.decode(call('HGET', strikes, unit) or '{}')
if attempt.holder ~= holder then
    if attempt.holder and tonumber(deadline) > now then return {'needless'} end
    call('ZADD', leases, now + lease, unit)
    local cause, blame = attempt.cause or 'lost', attempt.blame
    if attempt.suspect then
        local earlier = suspects[attempt.suspect] and suspects[attempt.suspect].blame or 0
        suspects[attempt.suspect] = {blame = earlier + weights[cause], cause = cause}
        call('HSET', strikes, unit, cjson.encode(suspects))
    elseif attempt.count > 0 then
        blame = blame + weights[cause]
    end
    if attempt.count > 0 then call('HINCRBY', record, 'retries', 1) end
    attempt = {count = attempt.count + 1, blame = blame, holder = holder, last_cause = cause, started = now}
    call('HSET', attempts, unit, cjson.encode(attempt))
    call('HSETNX', record, 'stage_started', now)
end
return {'begun', cjson.encode(attempt), cjson.encode(suspects)}
