-- The record's fields as JSON, without the spec. Reading a job also mends its record and its places in the indexes.
local newest_format, retention = tonumber(ARGV[2]), ARGV[3]

local function replace_lost_record()
    local copied = call('HGET', chunks, 'record')
    if copied then
        despite_full_memory()
        for _, name in ipairs(cjson.decode(copied)) do
            call('HSET', record, name, call('HGET', chunks, 'record/' .. name))
        end
        if number('format') <= newest_format then redo_from(0) end
    elseif has(active, id) or call('EXISTS', chunks, outputs, artifacts, leases, attempts, strikes, chords) > 0 then
        despite_full_memory()
        call('HSET', record, 'format', 1, 'kind', 'lost', 'input', 'an unknown input', 'stage', 0,
            'stages', '[{"name": "lost", "task": "", "reduces": false, "consumes": []}]',
            'created', call('ZSCORE', jobs, id) or now, 'retention', retention)
        fail_for_loss_of('its input')
    end
end

local function keep_listed(is_unfinished)
    if tonumber(call('ZSCORE', jobs, id) or 0) <= 0 then redis.pcall('ZADD', jobs, get('created'), id) end
    if get('store') and get('state') ~= 'failed' and get('state') ~= 'cancelled' then
        redis.pcall('HSETNX', stores, id, get('store'))
    end
    if not is_unfinished then return end
    if not has(active, id) then redis.pcall('HSET', active, id, 0) end
    if get('alias') and call('EXISTS', get('alias')) == 0 then redis.pcall('SET', get('alias'), id) end
end

if call('EXISTS', record) == 0 then replace_lost_record() end
if call('EXISTS', record) == 0 then return call('ZSCORE', jobs, id) and 'expired' or 'unknown' end

local fields = {now = tostring(now)}
if number('format') <= newest_format then
    if get('state') == 'submitting' and number('deadline') < now then
        fail('Its submitter stopped before all the series were stored. Submit it again.')
        call('HSET', record, 'incomplete', 1)
    end
    local is_unfinished = get('state') == 'submitting' or get('state') == 'running'
    -- A write that changes nothing shows whether a worker's would be refused.
    local probe = is_unfinished and redis.pcall('SET', record, '', 'NX')
    if type(probe) == 'table' and probe.err then fields.refusal = probe.err end
    keep_listed(is_unfinished)
end
for _, name in ipairs(call('HKEYS', record)) do
    if not string.find(name, '^spec') then fields[name] = get(name) end
end
return cjson.encode(fields)
