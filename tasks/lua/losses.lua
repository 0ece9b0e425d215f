-- Comes after shared.lua. Redis may drop any key at any moment, so only a stored result shows that a unit is done.
local MOST_RESTARTS = 20

local function has_output(stage, chunk)
    local place = stage.name .. '/' .. chunk
    if has(outputs, place) then return true end
    if number('format') > 1 then return false end
    -- Release 0.1 stored only the tables. Its stages that prepare a model without a sample have none.
    for _, name in ipairs({'rows', 'problems', 'forecasts', 'features'}) do
        if has(outputs, place .. '/' .. name) then return true end
    end
    return string.find(stage.name, '^model') ~= nil
end

local function has_artifacts(stage)
    if number('format') > 1 then return has(artifacts, stage.name .. '/reduce') end
    local window = string.match(stage.name, '%-%d+$')
    for _, name in ipairs(call('HKEYS', artifacts)) do
        if window and string.sub(name, -#window) == window then return true end
    end
    return has(artifacts, get('kind') == 'reference' and 'reference' or 'model')
end

local function count_outputs(stage)
    local count = 0
    for chunk = 0, number('chunks') - 1 do
        if has_output(stage, chunk) then count = count + 1 end
    end
    return count
end

-- The last stage up to this one that needs no earlier stage's tables, and the stages whose tables this one may need.
local function fresh_start(stage_number)
    local latest, needed = 0, {}
    for index, stage in ipairs(all_stages()) do
        if index > stage_number then break end
        needed[stage.name] = true
        for _, used in ipairs(stage.consumes) do needed[used] = nil end
        if next(needed) == nil then latest = index end
    end
    return latest, needed
end

-- An incomplete job gives up its idempotency key.
local function fail_for_loss_of(what)
    fail('Redis lost ' .. what .. '. Submit it again. `chordcast doctor` checks whether Redis evicts keys.')
    call('HSET', record, 'incomplete', 1)
end

local function resume(stage_number, series_done)
    call('UNLINK', leases, attempts)
    call('HDEL', record, 'stage_started', 'ended')
    call('HSET', record, 'state', 'running', 'stage', stage_number, 'next', 0, 'series_done', series_done,
        'touched', now, 'generation', clock[1] .. '.' .. clock[2], 'restarts', number('restarts') + 1)
    call('HSETNX', active, id, 0)
    for _, key in ipairs({record, chunks, outputs, artifacts, chords, get('alias') or nil}) do call('PERSIST', key) end
end

local function redo_from(stage_number)
    if number('chunks') > 0 and call('EXISTS', chunks) == 0 then return fail_for_loss_of('its input') end
    if number('restarts') >= MOST_RESTARTS then return fail_for_loss_of('parts of it again and again') end
    call('UNLINK', outputs)
    local first, redone = fresh_start(stage_number), {}
    for index, stage in ipairs(all_stages()) do
        if index > first then
            redone[stage.name] = true
            call('HSET', record, 'problems', number('problems') - number('problems:' .. stage.name))
            call('HDEL', record, 'problems:' .. stage.name, 'done:' .. stage.name, 'worked:' .. stage.name)
        end
    end
    if number('format') > 1 then drop(artifacts, function(name) return redone[name] end) end
    resume(first, 0)
end

-- The first earlier stage, counted from 0, that has lost something which is still needed.
local function first_damaged()
    local _, needed = fresh_start(number('stage'))
    for index, stage in ipairs(all_stages()) do
        if index > number('stage') then break end
        if stage.reduces and not has_artifacts(stage) then return index - 1 end
        if needed[stage.name] and count_outputs(stage) < number('chunks') then return index - 1 end
    end
end

-- True if all that this stage and those before it should have stored is there. Otherwise the rest is made due again.
local function audit()
    local stage = current_stage()
    local stored, damaged = count_outputs(stage), first_damaged()
    if damaged or stored < number('done:' .. stage.name) then
        redo_from(damaged or number('stage'))
    elseif stored < number('chunks') then
        call('ZREM', leases, 'reduce')
        call('HSET', record, 'next', 0, 'series_done', stored > 0 and number('series_done') or 0)
    else
        return true
    end
    return false
end
