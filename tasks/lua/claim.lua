-- Leases the next units that are due, and returns the stage and then those. Ends stages that have nothing left to do.
local size, supply, lease = tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local claimed = {}

local function take(unit)
    call('ZADD', leases, now + lease, unit)
    call('HDEL', attempts, unit)
    table.insert(claimed, unit)
end

while get('state') == 'running' and #claimed == 0 do
    local stage, chunk, count, in_flight = current_stage(), number('next'), number('chunks'), call('ZCARD', leases)
    if chunk < count and in_flight <= supply then
        while chunk < count and #claimed < size do
            if not (call('ZSCORE', leases, chunk) or has_output(stage, chunk)) then take(tostring(chunk)) end
            chunk = chunk + 1
        end
        call('HSET', record, 'next', chunk)
    elseif in_flight > 0 then
        break
    elseif audit() then
        if stage.reduces then take('reduce') else end_stage() end
    end
end
return #claimed > 0 and {get('stage'), unpack(claimed)} or {}
