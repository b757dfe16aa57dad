/** Fills the model from the messages of a capture. */
import { type Decoded, decodeFile } from '../../capture/decode';
import { unique } from '../../core/collections';
import { type MultipointFec, unwrapFec } from '../../core/multipoint-fec';
import { formatTunnel } from '../../core/tunnel';
import { fecName } from '../../ldp/multipoint/lsp';
import { isMultipoint } from '../../ldp/wire/fec';
import type { Message as LdpMessage } from '../../ldp/wire/message';
import type { Path } from '../../rsvp/wire/message';
import { CapturedSessions } from './captured-sessions';
import { Model, type Place, type SeenPath } from './model';

function addLdp(model: Model, message: LdpMessage): void {
  // Mappings are not refreshed, so only a session seen from its start shows them all.
  if (message.type === 'initialization') model.signalling.add('mldp');
  if (message.type !== 'mapping' && message.type !== 'request') return;
  for (const element of message.fec.filter(isMultipoint)) {
    for (let fec: MultipointFec | undefined = element; fec; fec = unwrapFec(fec)) {
      model.lsps.add(fecName(fec));
    }
  }
}

function seenPath(place: Place, { session, sender, parameters, subLsps }: Path): SeenPath {
  const name = parameters.sessionAttribute?.name;
  return {
    place,
    tunnel: formatTunnel({ type: 'rsvp-te-p2mp', ...session }),
    lsp: `LSP ${sender.lspId} of ${sender.address}${name ? ` "${name}"` : ''}`,
    subGroup: sender.subGroupId,
    leaves: subLsps.map(({ destination }) => destination),
  };
}

const LDP_MESSAGE_HEADER = 8;
const PW_STATUS_WITHOUT_U_BIT = 0x096a;

/** Our own decoder knows the TLV, and so takes it with either U bit. */
function hasMandatoryPwStatus(message: Buffer): boolean {
  for (
    let at = LDP_MESSAGE_HEADER;
    at + 4 <= message.length;
    at += 4 + message.readUInt16BE(at + 2)
  ) {
    if (message.readUInt16BE(at) === PW_STATUS_WITHOUT_U_BIT) return true;
  }
  return false;
}

function causesOf(decoded: Decoded): string[] {
  if (
    decoded.protocol === 'ldp' &&
    decoded.message?.fec?.some(isMultipoint) &&
    hasMandatoryPwStatus(decoded.bytes)
  ) {
    return [
      'an mLDP message has a PW Status TLV with U=0, which a router without pseudowires may not skip',
    ];
  }
  if (decoded.protocol === 'bgp' && decoded.message?.type === 'update') {
    const problems = decoded.message.problems ?? [];
    // RFC 7606 §5.4: a route of a type that we don't know is no fault of its sender.
    return unique(
      problems.filter(({ action }) => action !== 'route-discard').map(({ cause }) => cause),
    );
  }
  const { error } = decoded;
  // That is the capture's doing, not the sender's.
  return error === undefined || error.startsWith('the message is cut short') ? [] : [error];
}

export async function modelOfCapture(file: string): Promise<Model> {
  const model = new Model();
  const sessions = new CapturedSessions(model);
  const paths = new Set<string>();
  const warn = (warning: string): void => {
    model.blind.set('all-routes', `the capture is not whole: ${warning}`);
  };
  let time = 0;
  for await (const batch of decodeFile(file, { warn })) {
    for (const decoded of batch) {
      time = Math.max(time, decoded.time ?? 0);
      const { protocol } = decoded;
      if (protocol !== 'bgp' && protocol !== 'ldp' && protocol !== 'rsvp') continue;
      const place = { frame: decoded.frame, from: decoded.source };
      for (const cause of causesOf(decoded)) model.malformed.push({ place, protocol, cause });
      if (!decoded.message) {
        if (protocol === 'bgp' && decoded.error) warn(`frame ${place.frame} can't be read`);
      } else if (decoded.protocol === 'bgp') {
        sessions.add(decoded, time, decoded.message);
      } else if (decoded.protocol === 'ldp') {
        addLdp(model, decoded.message);
      } else if (decoded.protocol === 'rsvp' && decoded.message.type === 'path') {
        const path = seenPath(place, decoded.message);
        // A refresh adds nothing.
        const key = JSON.stringify({ ...path, place: undefined });
        if (!paths.has(key)) model.paths.push(path);
        paths.add(key);
        model.signalling.add('rsvp');
        model.lsps.add(path.tunnel);
      }
    }
  }
  sessions.end(time);
  model.endedAt = time;
  return model;
}
