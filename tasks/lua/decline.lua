-- Any release must be able to run this one on any format of job. With no reason, the worker can run it after all.
local field, reason = 'declined:' .. ARGV[2], ARGV[3]
call('HDEL', record, field)
if reason and get('state') == 'running' then call('HSET', record, field, reason) end
