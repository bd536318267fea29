-- Finds the newest jobs that have all of some terms, by a leapfrog join: each condition in turn names its newest job
-- that is no newer than the candidate, until all agree. The cost follows the rarest term, and not the number of jobs.
-- KEYS: the index, whose members are TERM \0 ID, and the list of jobs to choose from.
-- ARGV: the id to stay below, how many jobs are wanted, and for each condition the beginning of its members.
-- Returns the id below which to go on, or '' at the end, and then the ids.
local MAX_ROUNDS, MAX_TERMS = 1000, 100
local conditions = {{{key = KEYS[2], prefix = ''}}} -- each is a list of terms, of which a job must have one

for at = 3, #ARGV do
  local terms, from = {}, '[' .. ARGV[at]
  while #terms <= MAX_TERMS do
    local member = redis.call('ZRANGEBYLEX', KEYS[1], from, '(' .. ARGV[at] .. '\255', 'LIMIT', 0, 1)[1]
    if not member then break end
    terms[#terms + 1] = {key = KEYS[1], prefix = string.sub(member, 1, -25)}
    from = '(' .. terms[#terms].prefix .. '\255'
  end
  if #terms <= MAX_TERMS then -- a wider condition is left to the caller, who checks every job anyway
    table.insert(conditions, 1, terms)
  end
end

-- `bracket` is '[' if `bound` itself will do, and '(' if not. Returns '' if there is no such job.
local function newest(terms, bracket, bound)
  local found = ''
  for _, term in ipairs(terms) do
    if not term.id or term.id > bound or (term.id == bound and bracket == '(') then
      local member = redis.call('ZREVRANGEBYLEX', term.key, bracket .. term.prefix .. bound, '[' .. term.prefix, 'LIMIT', 0, 1)[1]
      term.id = member and string.sub(member, -24) or ''
    end
    if term.id > found then found = term.id end
  end
  return found
end

local answer, bracket, bound = {''}, '(', ARGV[1]
for round = 1, math.huge do
  local is_agreed = true
  for at, terms in ipairs(conditions) do
    local id = newest(terms, bracket, bound)
    if id == '' then return answer end
    is_agreed = is_agreed and (at == 1 or id == bound)
    bracket, bound = '[', id
  end
  if is_agreed then
    answer[#answer + 1], bracket = bound, '('
  end
  if #answer > tonumber(ARGV[2]) or round >= MAX_ROUNDS then -- the store serves nobody else meanwhile
    answer[1] = is_agreed and bound or bound .. '0' -- the next string above it, so that it is tried again
    return answer
  end
end
