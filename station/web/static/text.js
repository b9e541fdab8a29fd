// The page's words. A language file holds `labels` by key, and `messages`: patterns for the station's own English.

const load = async (name) => (await fetch(`/static/${name}.json`)).json();
const [en, zh] = await Promise.all([load("en"), load("zh")]);
const LANGUAGES = { en, "zh-Hans": zh };

const root = document.documentElement;
const saved = localStorage.getItem("language");
root.lang = saved in LANGUAGES ? saved : navigator.language.startsWith("zh") ? "zh-Hans" : "en";

export function label(key, values = {}) {
  return LANGUAGES[root.lang].labels[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** A message from the station, in the page's language if there is a pattern for it. */
export function message(english) {
  return Object.entries(LANGUAGES[root.lang].messages).reduce(
    (text, [pattern, translation]) => text.replace(new RegExp(pattern, "gm"), translation),
    english,
  );
}

export function switchLanguage() {
  root.lang = root.lang === "en" ? "zh-Hans" : "en";
  localStorage.setItem("language", root.lang);
}
