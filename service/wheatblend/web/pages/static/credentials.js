// The tokens that this browser holds. All its tabs share them, so signing in or out holds for every one.
// They are sent in a header and never as a cookie, so no other site can borrow them.

const KEY = `wheatblend-tokens ${new URL(".", location.href).pathname}`;
const FIRST_RELEASES_KEY = "wheatblend-token";
// An empty cookie, which the browser drops when it closes. That is how tokens know to go with it.
const SESSION_MARK = "wheatblend-session=1";
const STRENGTH = { link: 0, grower: 1, operator: 2 };

// A browser that blocks storage throws on any touch of it. Tokens then last as long as the page.
function stored(use, otherwise) {
  try {
    return use();
  } catch {
    return otherwise;
  }
}

let unstored = [];

// Newest first. Each is what /v1/access says of a token, with `token` and `remembered`.
export const held = () => stored(() => JSON.parse(localStorage.getItem(KEY) ?? "[]"), unstored);

function save(tokens) {
  unstored = tokens;
  stored(() => localStorage.setItem(KEY, JSON.stringify(tokens)));
}

export const drop = (token) => save(held().filter((each) => each.token !== token));
export const dropAll = () => save([]);

export function keep(token, access, remembered) {
  const same = (each) => ["role", "grower", "market"].every((name) => each[name] === access[name]);
  // Of two that open the same, the one that lasts longer stays.
  const better = held().find((each) => same(each) && each.expires > access.expires);
  const kept = { ...(better ?? { ...access, token }) };
  kept.remembered = remembered || held().some((each) => same(each) && each.remembered);
  save([kept, ...held().filter((each) => !same(each))]);
}

// The strongest first, of those that open this grower's page. With no grower named, any will do.
export function candidates({ grower, market }) {
  const opens = (each) => each.role === "operator" || !market || (each.grower === grower && each.market === market);
  return held().filter(opens).sort((one, other) => STRENGTH[other.role] - STRENGTH[one.role]);
}

// A token that the first release's pages kept, as [token, remembered].
export function takeEarlierToken() {
  return stored(() => {
    const place = [sessionStorage, localStorage].find((storage) => storage.getItem(FIRST_RELEASES_KEY));
    const token = place?.getItem(FIRST_RELEASES_KEY);
    place?.removeItem(FIRST_RELEASES_KEY);
    return place && [token, place === localStorage];
  });
}

export const onChangeInAnotherTab = (handle) => addEventListener("storage", handle);

stored(() => {
  if (!document.cookie.split("; ").includes(SESSION_MARK)) save(held().filter((each) => each.remembered));
  document.cookie = `${SESSION_MARK}; SameSite=Lax`;
});
