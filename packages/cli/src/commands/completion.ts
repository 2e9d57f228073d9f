import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../base/command.js';
import { complete } from '../completion/candidates.js';
import { SCRIPTS, type Shell } from '../completion/scripts.js';
import { printLines } from '../output/print.js';

const SHELLS = Object.keys(SCRIPTS);

export default class Completion extends BaseCommand {
  static override summary = 'Print a script that gives a shell tab completion.';
  static override description = 'It completes commands, flags and their values, segments and files.';
  static override examples = [
    { description: 'In ~/.bashrc:', command: 'eval "$(shmcache completion bash)"' },
    { description: 'In ~/.zshrc, after compinit:', command: 'eval "$(shmcache completion zsh)"' },
    { description: 'In ~/.config/fish/config.fish:', command: 'shmcache completion fish | source' },
  ];
  static override args = {
    shell: Args.string({ description: 'The shell.', options: SHELLS, required: true }),
    words: Args.string({ hidden: true, multiple: true }),
  };
  static override flags = {
    // How the scripts call back, with the words typed after "shmcache", up to the cursor.
    candidates: Flags.boolean({ hidden: true }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Completion);
    if (flags.candidates) return printLines(complete(this.config.commands, args.words ?? []));
    const script = SCRIPTS[args.shell as Shell];
    this.report({ shell: args.shell, script }, () => [script]);
  }
}
