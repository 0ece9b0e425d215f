-- A reader missed a field. Unless the job has moved on since, it goes back far enough to make that again.
local MOST_SINGLE_REPAIRS = 3 -- Each takes a lease to find, so after that many the whole stage is the quicker way.
local state, stage, generation, part, field, head = unpack(ARGV, 2)
local is_same = get('state') == state and get('stage') == stage and (get('generation') or '') == generation
if not is_same or has(parts[part], field) then return end
if part == 'chunks' and string.find(field, '^object ') then
    fail('The store lost its input, or holds it damaged (' .. field .. '). Submit it again.')
    return call('HSET', record, 'incomplete', 1)
end
if part == 'chunks' or head == '' then return fail_for_loss_of('its input') end
call('HDEL', parts[part], head)
local name = current_stage().name
local series, problems = string.match(call('HGET', outputs, head .. '/counts') or '', '(%d+) (%d+)')
local is_alone = series and string.find(field, '^object ') and string.match(head, '^[^/]*') == name
if is_alone and number('restarts') < MOST_SINGLE_REPAIRS and not first_damaged() then
    call('HINCRBY', record, 'done:' .. name, -1)
    for _, count in ipairs({'problems', 'problems:' .. name}) do call('HSET', record, count, number(count) - problems) end
    resume(number('stage'), number('series_done') - series)
elseif state == 'finished' then
    redo_from(first_damaged() or number('stage'))
else
    audit()
end
