local published, alias, address = call('SMEMBERS', chords), get('alias'), get('store')
call('UNLINK', record, chunks, outputs, artifacts, leases, attempts, strikes, chords)
if alias and call('GET', alias) == id then call('DEL', alias) end
call('ZREM', jobs, id)
call('HDEL', active, id)
if address then call('HSETNX', stores, id, address) end
return published
