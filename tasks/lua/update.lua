-- Renews a lease, and may note what the attempt is about to run, or how it died. Returns whether the unit is wanted.
-- The holder's parent doesn't know the generation, and gives `any`.
local stage, unit, generation, holder, lease, field, value = unpack(ARGV, 2)
if generation == 'any' then generation = get('generation') or '' end
if not in_stage(stage, generation) or not call('ZSCORE', leases, unit) then return 0 end
local attempt = cjson.decode(call('HGET', attempts, unit) or '{}')
if attempt.count and (attempt.holder or holder) == holder then
    attempt.holder = field ~= 'cause' and holder or nil
    if field then attempt[field] = value end
    despite_full_memory()
    call('ZADD', leases, now + lease, unit)
    call('HSET', attempts, unit, cjson.encode(attempt))
end
return 1
