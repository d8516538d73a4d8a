import { type Command, Option } from 'commander';
import { httpUrlLike } from '../settings/values';

const DEFAULT_URL = 'http://localhost:16686';

/** Which server a command asks, and how it gets in. `serverOf` checks and reads them. */
export interface ConnectionOptions {
  readonly url: URL;
  readonly token?: string;
  /** Each a path or PEM text. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/** Only the URL has a parser: Commander would print a secret that a parser refuses. */
export function withConnection(command: Command, server = 'a Spanline server'): Command {
  const url = new Option('--url <url>', server)
    .default(new URL(DEFAULT_URL), DEFAULT_URL)
    .argParser((value) => httpUrlLike(DEFAULT_URL, value));
  return withCredentials(command.addOption(url.env('SPANLINE_URL')));
}

export function withCredentials(command: Command): Command {
  const options = [
    new Option('--token <token>', 'if the server has tokens; SPANLINE_TOKEN_FILE may name a file'),
    new Option('--ca <file>', 'the certificate authority (CA) of the server'),
    new Option('--cert <file>', 'a client certificate, if the server asks for one'),
    new Option('--key <file>', 'the key of --cert'),
  ];
  for (const option of options) {
    command.addOption(option.env(`SPANLINE_${option.name().toUpperCase()}`));
  }
  return command;
}
