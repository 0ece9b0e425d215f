-- Starts a job whose input is all there. A copy of the record goes with the input, in case it is lost.
local chunk_count, field_count = ARGV[2], tonumber(ARGV[3])
if get('state') ~= 'submitting' then return get('chunks') and 1 or 0 end
local is_whole = call('HLEN', chunks) == field_count
for piece = 1, number('more_spec') do is_whole = is_whole and has(record, 'spec:' .. piece) end
if not is_whole then return 0 end
call('HSET', record, 'state', 'running', 'chunks', chunk_count, 'next', 0, 'touched', now)
local names = call('HKEYS', record)
for _, name in ipairs(names) do call('HSET', chunks, 'record/' .. name, get(name)) end
call('HSET', chunks, 'record', cjson.encode(names))
return 1
