/** Light or dark: as the system is, until the user chooses the other. */

const KEY = 'theme';

export function restoreTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? '';
}

export function switchTheme(): void {
  if (localStorage.getItem(KEY) !== null && localStorage.getItem(KEY) !== systemTheme()) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, systemTheme() === 'dark' ? 'light' : 'dark');
  restoreTheme();
}

const systemTheme = () => (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
