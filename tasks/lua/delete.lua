local published, alias = call('SMEMBERS', chords), get('alias')
call('UNLINK', record, chunks, outputs, artifacts, leases, attempts, strikes, chords)
if alias and call('GET', alias) == id then call('DEL', alias) end
call('ZREM', jobs, id)
call('HDEL', active, id)
return published
