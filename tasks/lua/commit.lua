-- Keeps a unit's first result. After the counts come, for each value: its field, its first piece, the stem of its
-- later pieces' fields, and their number.
local stage_number, unit, generation, series, problems, has_result = unpack(ARGV, 2, 7)
local key = unit == 'reduce' and artifacts or outputs
if not in_stage(stage_number, generation) then return 'stale' end
if not call('ZSCORE', leases, unit) then return 'needless' end
for index = 8, #ARGV, 4 do
    for piece = 1, ARGV[index + 3] do
        if not has(key, ARGV[index + 2] .. piece) then return 'incomplete' end
    end
end
call('HSET', record, 'touched', now)
for index = 8, #ARGV, 4 do
    local pieces = {ARGV[index + 1]}
    -- A client of release 0.1 reads a value from one field.
    for piece = 1, number('format') == 1 and ARGV[index + 3] or 0 do
        table.insert(pieces, call('HGET', key, ARGV[index + 2] .. piece))
        call('HDEL', key, ARGV[index + 2] .. piece)
    end
    store(key, ARGV[index], table.concat(pieces))
end
local name = current_stage().name
local started = cjson.decode(call('HGET', attempts, unit) or '{}').started or now
call('ZREM', leases, unit)
call('HDEL', attempts, unit)
call('HINCRBY', record, 'series_done', series)
call('HINCRBY', record, 'problems', problems)
call('HINCRBY', record, 'problems:' .. name, problems)
if has_result == '1' then call('HSET', record, 'has_result:' .. name, 1) end
if unit ~= 'reduce' then
    call('HINCRBY', record, 'done:' .. name, 1)
    -- A store may lose this chunk's result alone, whose counts are then taken back.
    if get('store') then call('HSET', outputs, name .. '/' .. unit .. '/counts', series .. ' ' .. problems) end
    call('HSET', record, 'worked:' .. name, number('worked:' .. name) + now - started)
elseif audit() then
    end_stage()
end
return 'committed'
