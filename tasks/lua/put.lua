-- Stores one later piece of a result. It counts for nothing until the first is committed.
local stage, unit, generation, field, piece = unpack(ARGV, 2)
if not in_stage(stage, generation) or not call('ZSCORE', leases, unit) then return 0 end
store(unit == 'reduce' and artifacts or outputs, field, piece)
return 1
