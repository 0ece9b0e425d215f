"""Every change to the ledger, as Lua that Redis runs whole or not at all. Each script is safe to repeat.

A chunk is *published* once its number is below the record's `next`, and *done* once it has then left `leases`.
KEYS are a job's `JobKeys`, then JOBS and ACTIVE. ARGV[1] is the job's id.
"""

_SHARED = """
local record, chunks, outputs, artifacts, leases, attempts, strikes, chords, jobs, active = unpack(KEYS)
local id, call = ARGV[1], redis.call
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6
local function get(field) return call('HGET', record, field) end
local function number(field) return tonumber(get(field) or 0) end
local function in_stage(stage) return get('state') == 'running' and get('stage') == stage end
local function current_stage() return cjson.decode(get('stages'))[number('stage') + 1] end

local function store(key, field, value)
    call('HSET', key, field, value)
    call('HSET', active, id, math.max(tonumber(call('HGET', active, id) or 0) - #value, 0))
end

local function drop_outputs(unwanted)
    for _, field in ipairs(call('HKEYS', outputs)) do
        if unwanted(string.match(field, '^[^/]*')) then call('HDEL', outputs, field) end
    end
end

-- Deleting comes first, since a full Redis lets a script go on only if it began by freeing memory.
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

local function fail_if_submitter_is_gone()
    if get('state') == 'submitting' and number('deadline') < now then
        close('failed')
        call('HSET', record, 'incomplete', 1,
            'error', 'Its submitter stopped before all the series were stored. Submit it again.')
    end
end

local function end_stage()
    local stage = current_stage()
    if number('stage') + 1 == #cjson.decode(get('stages')) then
        drop_outputs(function(name) return name ~= stage.name end)
        return close('finished')
    end
    for _, used in ipairs(stage.consumes) do drop_outputs(function(name) return name == used end) end
    call('HDEL', record, 'stage_started')
    call('HSET', record, 'stage', number('stage') + 1, 'next', 0, 'series_done', 0, 'touched', now)
end
"""

READ = f"""{_SHARED}
if call('EXISTS', record) == 0 then return call('ZSCORE', jobs, id) and 'expired' or 'unknown' end
if number('format') <= tonumber(ARGV[2]) then fail_if_submitter_is_gone() end
local fields = {{'now', tostring(now)}}
for _, name in ipairs(call('HKEYS', record)) do
    if name ~= 'spec' then
        table.insert(fields, name)
        table.insert(fields, get(name))
    end
end
return fields
"""

CREATE = f"""{_SHARED}
local alias, needed, room, lease, remembered = ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5], ARGV[6]
if call('EXISTS', record) == 1 then return {{'created', id}} end
local first = alias ~= '' and call('GET', alias)
if first then return {{'repeated', first}} end
for _, promised in ipairs(call('HVALS', active)) do room = room - promised end
if needed > room then return {{'refused', tostring(room)}} end
call('HSET', record, 'state', 'submitting', 'created', now, 'deadline', now + lease, 'stage', 0, unpack(ARGV, 7))
if alias ~= '' then
    call('SET', alias, id)
    call('HSET', record, 'alias', alias)
end
call('HSET', active, id, needed)
call('ZADD', jobs, now, id)
call('ZREMRANGEBYRANK', jobs, 0, -remembered - 1)
return {{'created', id}}
"""

UPLOAD = f"""{_SHARED}
local lease, part, name, value = unpack(ARGV, 2)
if get('state') ~= 'submitting' then return 0 end
if part then store(part == 'chunks' and chunks or artifacts, name, value) end
call('HSET', record, 'deadline', now + lease)
return 1
"""

SEAL = f"""{_SHARED}
if get('state') == 'submitting' and call('HLEN', chunks) == tonumber(ARGV[2]) then
    call('HSET', record, 'state', 'running', 'chunks', ARGV[2], 'next', 0, 'touched', now)
end
return get('chunks') and 1 or 0
"""

CLAIM = f"""{_SHARED}
local wave, lease = tonumber(ARGV[2]), ARGV[3]
while get('state') == 'running' do
    local first, count, in_flight = number('next'), number('chunks'), call('ZCARD', leases)
    if first < count and in_flight <= wave then
        local claimed = {{get('stage')}}
        for chunk = first, math.min(first + wave, count) - 1 do
            call('ZADD', leases, now + lease, chunk)
            table.insert(claimed, tostring(chunk))
        end
        call('HSET', record, 'next', first + #claimed - 1, 'touched', now)
        return claimed
    end
    if in_flight > 0 then break end
    if current_stage().reduces then
        call('ZADD', leases, now + lease, 'reduce')
        return {{get('stage'), 'reduce'}}
    end
    end_stage()
end
return {{}}
"""

NOTE_CHORD = f"""{_SHARED}
if get('state') ~= 'running' then return 0 end
call('SADD', chords, ARGV[2])
return 1
"""

BEGIN = f"""{_SHARED}
local stage, unit, holder, lease, weights = ARGV[2], ARGV[3], ARGV[4], ARGV[5], cjson.decode(ARGV[6])
if not in_stage(stage) then return {{'stale'}} end
local deadline = call('ZSCORE', leases, unit)
local is_due = unit == 'reduce' and number('next') == number('chunks') and call('ZCARD', leases) == 0
if not deadline and not is_due then return {{'needless'}} end
local attempt = cjson.decode(call('HGET', attempts, unit) or '{{"count": 0, "blame": 0}}')
local suspects = cjson.decode(call('HGET', strikes, unit) or '{{}}')
if attempt.holder ~= holder then
    if attempt.holder and tonumber(deadline) > now then return {{'needless'}} end
    call('ZADD', leases, now + lease, unit)
    local cause, blame = attempt.cause or 'lost', attempt.blame
    if attempt.suspect then
        local earlier = suspects[attempt.suspect] and suspects[attempt.suspect].blame or 0
        suspects[attempt.suspect] = {{blame = earlier + weights[cause], cause = cause}}
        call('HSET', strikes, unit, cjson.encode(suspects))
    elseif attempt.count > 0 then
        blame = blame + weights[cause]
    end
    if attempt.count > 0 then call('HINCRBY', record, 'retries', 1) end
    attempt = {{count = attempt.count + 1, blame = blame, holder = holder, last_cause = cause}}
    call('HSET', attempts, unit, cjson.encode(attempt))
    call('HSETNX', record, 'stage_started', now)
end
return {{'begun', cjson.encode(attempt), cjson.encode(suspects)}}
"""

# Renews a lease, and may note what the attempt is about to run, or how it died.
UPDATE = f"""{_SHARED}
local stage, unit, holder, lease, field, value = unpack(ARGV, 2)
if not in_stage(stage) or not call('ZSCORE', leases, unit) then return 0 end
local attempt = cjson.decode(call('HGET', attempts, unit) or '{{}}')
if attempt.count and (attempt.holder or holder) == holder then
    attempt.holder = field ~= 'cause' and holder or nil
    if field then attempt[field] = value end
    call('ZADD', leases, now + lease, unit)
    call('HSET', attempts, unit, cjson.encode(attempt))
end
return 1
"""

COMMIT = f"""{_SHARED}
local stage, unit, series, problems = unpack(ARGV, 2, 5)
if not in_stage(stage) then return 'stale' end
if not call('ZSCORE', leases, unit) then return 'needless' end
call('HSET', record, 'touched', now)
for index = 6, #ARGV, 2 do store(unit == 'reduce' and artifacts or outputs, ARGV[index], ARGV[index + 1]) end
call('ZREM', leases, unit)
call('HDEL', attempts, unit)
call('HINCRBY', record, 'series_done', series)
call('HINCRBY', record, 'problems', problems)
if unit == 'reduce' then end_stage() end
return 'committed'
"""

# Gives overdue units a new deadline and no holder, and returns the stage and then each unit with its last holder.
RECLAIM = f"""{_SHARED}
if get('state') ~= 'running' then return {{}} end
local overdue = {{get('stage')}}
for _, unit in ipairs(call('ZRANGEBYSCORE', leases, '-inf', now)) do
    call('ZADD', leases, now + ARGV[2], unit)
    local attempt = cjson.decode(call('HGET', attempts, unit) or '{{}}')
    table.insert(overdue, unit)
    table.insert(overdue, attempt.holder or '')
    if attempt.holder then
        attempt.holder = nil
        call('HSET', attempts, unit, cjson.encode(attempt))
    end
end
return overdue
"""

STOP = f"""{_SHARED}
local state = get('state')
if state ~= 'running' and state ~= 'submitting' then return 0 end
close(ARGV[2])
call('HSET', record, 'error', ARGV[3], 'error_kind', ARGV[4])
return 1
"""

# Any release must be able to run this one on any format of job.
DECLINE = """
if redis.call('HGET', KEYS[1], 'state') == 'running' then
    redis.call('HSET', KEYS[1], 'declined:' .. ARGV[2], ARGV[3])
end
"""

DELETE = f"""{_SHARED}
local published, alias = call('SMEMBERS', chords), get('alias')
call('UNLINK', record, chunks, outputs, artifacts, leases, attempts, strikes, chords)
if alias and call('GET', alias) == id then call('DEL', alias) end
call('ZREM', jobs, id)
call('HDEL', active, id)
return published
"""

RELEASE_ALIAS = f"""{_SHARED}
if call('GET', ARGV[2]) == id then call('DEL', ARGV[2]) end
"""
