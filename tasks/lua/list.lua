-- One page of the index KEYS[1], from below the score ARGV[1]: the page's last score, and then its jobs that are kept.
-- An expired id moves below zero, in the same order, where no listing meets it again.
local page = redis.call('ZREVRANGEBYSCORE', KEYS[1], ARGV[1], '(0', 'WITHSCORES', 'LIMIT', 0, 1000)
local kept = {page[#page]}
for index = 1, #page, 2 do
    local stem = ARGV[2] .. page[index]
    if redis.call('EXISTS', stem .. ':record', stem .. ':chunks') > 0 then
        table.insert(kept, page[index])
    else
        redis.pcall('ZADD', KEYS[1], page[index + 1] - 1e10, page[index])
    end
end
return kept
