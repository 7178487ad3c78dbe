// Light or dark: the system's choice, until the reader makes another.
import { byId } from './dom.js';

const KEY = 'theme';

export function startTheme() {
  const button = byId('theme');
  const system = matchMedia('(prefers-color-scheme: dark)');
  const { dataset } = document.documentElement;
  const isDark = () => (dataset.theme ? dataset.theme === 'dark' : system.matches);
  const show = () => button.setAttribute('aria-pressed', String(isDark()));

  withStorage((storage) => (dataset.theme = storage.getItem(KEY) ?? ''));
  show();
  system.addEventListener('change', show);
  button.addEventListener('click', () => {
    const dark = !isDark();
    const theme = dark === system.matches ? '' : dark ? 'dark' : 'light';
    dataset.theme = theme;
    withStorage((storage) => storage.setItem(KEY, theme));
    show();
  });
}

/** @param {(storage: Storage) => void} use */
function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // The browser forbids storage, so the choice lasts until the page is closed.
  }
}
