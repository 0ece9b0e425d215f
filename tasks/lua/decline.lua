-- Any release must be able to run this one on any format of job.
if get('state') == 'running' then call('HSET', record, 'declined:' .. ARGV[2], ARGV[3]) end
