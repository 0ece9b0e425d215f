-- Renews the submitter's lease, and may store one piece of the input.
local lease, part, field, value = unpack(ARGV, 2)
if get('state') ~= 'submitting' then return 0 end
if part then store(parts[part], field, value) end
call('HSET', record, 'deadline', now + lease)
return 1
