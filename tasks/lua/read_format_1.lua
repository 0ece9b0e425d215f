-- A value of a format 1 job; or else 1 if it was never made, and 0 if it is lost.
local part, field, stage_name, chunk = unpack(ARGV, 2)
local value = call('HGET', parts[part], field)
if value or not get('stages') then return value or 0 end
if part == 'outputs' then return has_output({name = stage_name}, chunk) and 1 or 0 end
for index, stage in ipairs(all_stages()) do
    local has_ended = index <= number('stage') or get('state') == 'finished'
    if has_ended and stage.reduces and not has_artifacts(stage) then return 0 end
end
return 1
