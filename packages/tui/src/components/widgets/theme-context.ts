import { createContext } from 'react';
import type { Theme } from '../draw/theme.js';

export const ThemeContext = createContext<Theme>({ styling: 'none', ascii: false });
