local state = get('state')
if state ~= 'running' and state ~= 'submitting' then return 0 end
close(ARGV[2])
call('HSET', record, 'error', ARGV[3], 'error_kind', ARGV[4])
return 1
