// A real device, through noble.
import type { Noble, Peripheral } from "@stoprocent/noble";
import { sleep, withDeadline, type Clock } from "../../../core/clock.js";
import { messageOf } from "../../../core/errors.js";
import { openAdapter } from "./adapter.js";
import { choose, isAddressed, matchesOf, titleOf, type Search } from "./choose.js";
import type { Advertisement, GattConnection, GattListener } from "./gatt.js";
import { within, type Patience } from "./patience.js";

/** Short enough that `doctor` can say what was in range before its own time is up. */
const SCAN_SECONDS = 6;
/** How long the scan goes on after a first match. Wearables advertise at least once a second. */
const RIVAL_SECONDS = 2;
const DISCONNECT_SECONDS = 1;

function advertisementOf({ id, advertisement }: Peripheral): Advertisement {
  return { id, name: advertisement.localName ?? "", services: advertisement.serviceUuids ?? [] };
}

async function find(noble: Noble, search: Search, patience: Patience): Promise<Peripheral> {
  const seen = new Map<string, Peripheral>();
  const advertisements = (): Advertisement[] => [...seen.values()].map(advertisementOf);
  const [matched, addressed] = [new AbortController(), new AbortController()];
  const { clock } = patience;
  const onDiscover = (peripheral: Peripheral): void => {
    const advertisement = advertisementOf(peripheral);
    // BlueZ also lists devices that it only remembers, with no signal strength. One of those may
    // still be connected to it, after a bridge was killed, so its address does count.
    if (isAddressed(advertisement, search)) addressed.abort();
    else if (peripheral.rssi === 0) return;
    seen.set(peripheral.id, peripheral);
    if (matchesOf([advertisement], search).length > 0) matched.abort();
  };
  noble.on("discover", onDiscover);
  try {
    // The service may not be advertised, and the name may come only in a later packet.
    const scanning = noble.startScanningAsync([], true);
    await within(patience, scanning, "The Bluetooth adapter does not start to scan.");
    await within(patience, sleep(clock, SCAN_SECONDS, matched.signal));
    if (matched.signal.aborted)
      await within(patience, sleep(clock, RIVAL_SECONDS, addressed.signal));
    await within(patience, noble.stopScanningAsync(), "The Bluetooth adapter does not answer.");
    return seen.get(choose(advertisements(), search).id)!;
  } finally {
    [matched, addressed].forEach((wait) => wait.abort());
    noble.removeListener("discover", onDiscover);
  }
}

async function disconnect(peripheral: Peripheral | undefined, clock: Clock): Promise<void> {
  try {
    if (peripheral?.state === "connecting") peripheral.cancelConnect();
    if (peripheral?.state === "connected")
      await withDeadline(clock, DISCONNECT_SECONDS, peripheral.disconnectAsync(), Error);
  } catch {
    // The device notices by itself once the adapter is closed.
  }
}

export async function connectByRadio(
  search: Search,
  listener: GattListener,
  patience: Patience,
): Promise<GattConnection> {
  const adapter = await openAdapter(patience.clock);
  let peripheral: Peripheral | undefined;
  const close = (): Promise<void> => disconnect(peripheral, patience.clock).then(adapter.close);
  try {
    peripheral = await find(adapter.noble, search, patience);
    return { ...(await attach(peripheral, listener, patience)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function attach(
  peripheral: Peripheral,
  listener: GattListener,
  patience: Patience,
): Promise<Omit<GattConnection, "close">> {
  const { id, name } = advertisementOf(peripheral);
  const title = titleOf({ id, name });
  const discover = async () => {
    await peripheral.connectAsync();
    peripheral.once("disconnect", () =>
      listener.onLost(
        new Error(`Lost the Bluetooth connection to ${title}. Check its range and battery.`),
      ),
    );
    return (await peripheral.discoverAllServicesAndCharacteristicsAsync()).characteristics;
  };
  const refusal = (cause: string): string =>
    `${title} does not accept a connection (${cause}). Turn it off and on, and move it closer.`;
  const discovery = discover().catch((error: unknown) => {
    throw new Error(refusal(messageOf(error)), { cause: error });
  });
  const found = await within(patience, discovery, refusal("no answer"));
  const byUuid = new Map(found.map((entry) => [entry.uuid, entry]));
  return {
    device: { id, name },
    characteristics: Object.fromEntries(found.map(({ uuid, properties }) => [uuid, properties])),
    subscribe(uuid) {
      const source = byUuid.get(uuid)!;
      source.on("data", (bytes) => bytes && listener.onNotification(uuid, bytes));
      return source.subscribeAsync();
    },
    read: (uuid) => byUuid.get(uuid)!.readAsync(),
    write: (uuid, bytes, withoutResponse) =>
      byUuid.get(uuid)!.writeAsync(Buffer.from(bytes), withoutResponse),
  };
}
