// Loading its Unicode tables takes longer than most commands do. CommonJS can put that off and stay synchronous.

import type stringWidth from 'string-width' with { 'resolution-mode': 'import' };

export = (text: string): number => (require('string-width') as { default: typeof stringWidth }).default(text);
