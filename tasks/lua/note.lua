-- Sets one field of a record, and when it was set. Returns whether the job is there.
if call('EXISTS', record) == 0 then return 0 end
despite_full_memory()
call('HSET', record, ARGV[2], ARGV[3], ARGV[2] .. '_at', now)
return 1
