-- Comes before every script about one job. KEYS are the job's `JobKeys`, JOBS, ACTIVE and STORED. ARGV[1] is its id.
local record, chunks, outputs, artifacts, leases, attempts, strikes, chords, jobs, active, stores = unpack(KEYS)
local id, call = ARGV[1], redis.call
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6
local parts = {record = record, chunks = chunks, outputs = outputs, artifacts = artifacts}

local function get(field) return call('HGET', record, field) end
local function number(field) return tonumber(get(field) or 0) end
local function has(key, field) return call('HEXISTS', key, field) == 1 end
local function all_stages() return cjson.decode(get('stages')) end
local function current_stage() return all_stages()[number('stage') + 1] end

-- The generation changes when a job goes back to redo what was lost, which makes work in hand stale.
local function in_stage(stage, generation)
    return get('state') == 'running' and get('stage') == stage and (get('generation') or '') == generation
end

-- A full Redis lets a script go on if it began by deleting. For notes that are small and of bounded number.
local function despite_full_memory() call('HDEL', record, '') end

local function store(key, field, value)
    call('HSET', key, field, value)
    call('HSET', active, id, math.max(tonumber(call('HGET', active, id) or 0) - #value, 0))
end

-- Outputs and artifacts have fields that start with their stage's name.
local function drop(key, is_unwanted)
    for _, field in ipairs(call('HKEYS', key)) do
        if is_unwanted(string.match(field, '^[^/]*')) then call('HDEL', key, field) end
    end
end

local function close(state)
    call('UNLINK', leases, attempts, strikes)
    if state ~= 'finished' then call('UNLINK', chunks, outputs, artifacts) end
    call('HDEL', active, id)
    call('HSET', record, 'state', state, 'ended', now)
    local expiry = string.format('%.0f', (now + number('retention')) * 1000)
    for _, key in ipairs({record, chunks, outputs, artifacts, chords, get('alias') or nil}) do
        call('PEXPIREAT', key, expiry)
    end
end

local function fail(message)
    close('failed')
    call('HSET', record, 'error', message)
end

local function end_stage()
    local stage = current_stage()
    despite_full_memory()
    for _, used in ipairs(stage.consumes) do drop(outputs, function(name) return name == used end) end
    if number('stage') + 1 == #all_stages() then
        drop(outputs, function(name) return name ~= stage.name end)
        if number('format') > 1 then drop(artifacts, function(name) return not get('has_result:' .. name) end) end
        return close('finished')
    end
    call('HDEL', record, 'stage_started')
    call('HSET', record, 'stage', number('stage') + 1, 'next', 0, 'series_done', 0, 'touched', now)
end
