-- A reader missed a field. Unless the job has moved on since, it goes back far enough to make that again.
local state, stage, generation, part, field, head = unpack(ARGV, 2)
local is_same = get('state') == state and get('stage') == stage and (get('generation') or '') == generation
if not is_same or has(parts[part], field) then return end
if part == 'chunks' and string.find(field, '^object ') then
    fail('The store lost its input, or holds it damaged (' .. field .. '). Submit it again.')
    return call('HSET', record, 'incomplete', 1)
end
if part == 'chunks' or head == '' then return fail_for_loss_of('its input') end
call('HDEL', parts[part], head)
if state == 'finished' then redo_from(first_damaged() or number('stage')) else audit() end
