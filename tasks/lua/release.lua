-- Forgets an attempt that its holder gives up through no fault of the unit, so that nothing takes the blame.
local stage, unit, generation, holder = unpack(ARGV, 2)
local attempt = cjson.decode(call('HGET', attempts, unit) or '{}')
if in_stage(stage, generation) and attempt.holder == holder then call('HDEL', attempts, unit) end
