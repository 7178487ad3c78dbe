// Signs the transfers on standard input with the page's own code, for sign_test.go to check.
import { stdin, stdout } from 'node:process';
import { json } from 'node:stream/consumers';
import { DEV_KEYS } from '../static/js/sign/keys.js';
import { signTransfer } from '../static/js/sign/transfer.js';

const transfers = /** @type {Record<string, string>[]} */ (await json(stdin));
stdout.write(JSON.stringify(transfers.map(({ account, chainId, nonce, maxFeePerGas, gas, to, value, input }) => signTransfer({
  chainId: BigInt(chainId), nonce: BigInt(nonce), feeCap: BigInt(maxFeePerGas), gas: BigInt(gas), to, value: BigInt(value), data: input,
}, DEV_KEYS[Number(account)]))));
