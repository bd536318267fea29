-- ARGV: the number of conditions, the conditions, and then the commands.
-- A command is its length and its words. A condition is two allowed answers and a command.
-- Returns nothing on success, or the number of the condition that failed and its answer.
local at = 2

local function run_next()
  local first, last = at + 1, at + tonumber(ARGV[at])
  at = last + 1
  return redis.call(unpack(ARGV, first, last))
end

for number = 1, tonumber(ARGV[1]) do
  local one, other = ARGV[at], ARGV[at + 1]
  at = at + 2
  local answer = tostring(run_next() or '')
  if answer ~= one and answer ~= other then
    return {number, answer}
  end
end

while at <= #ARGV do
  run_next()
end
return {}
