if get('state') ~= 'running' then return 0 end
call('SADD', chords, ARGV[2])
return 1
