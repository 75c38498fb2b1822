// Browses a twin, tries a write, and then counts its poses.
// Arguments: URL POSES [CERTIFICATES USER]; the password is in PEER_PASSWORD.
const path = require("path");
const opcua = require("node-opcua");

const [url, wanted, folder, userName] = process.argv.slice(2);
const ROW_BYTES = 9 * 8;
const say = (value) => console.log(JSON.stringify(value));

async function connect() {
  const security = folder && {
    securityMode: opcua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: opcua.SecurityPolicy.Basic256Sha256,
    applicationUri: "urn:cnc-twin:client",
    certificateFile: path.join(folder, "client.der"),
    privateKeyFile: path.join(folder, "client-key.pem"),
  };
  const client = opcua.OPCUAClient.create({ connectionStrategy: { maxRetry: 0 }, ...security });
  await client.connect(url);
  const login = { type: opcua.UserTokenType.UserName, userName, password: process.env.PEER_PASSWORD };
  return client.createSession(userName ? login : undefined);
}

async function find(session, names) {
  let node = "ObjectsFolder";
  for (const name of names.split("/")) {
    node = (await session.browse(node)).references.find((child) => child.browseName.name === name).nodeId;
  }
  return node;
}

async function main() {
  const session = await connect();
  const channel = "CncInterface/CncChannelList/Channel1";
  const feed = await find(session, `${channel}/ActFeedrate`);
  const value = { value: { dataType: "Double", value: 1 } };
  const write = await session.write({ nodeId: feed, attributeId: 13, value }).then(String, String);
  const read = async (names) => (await session.read({ nodeId: await find(session, names) })).value.value;
  const browsed = {
    write,
    feed: await read(`${channel}/ActFeedrate`),
    y: (await read(`${channel}/PosTcpWcsY`)).actPos,
    unit: (await read("Twin/Deviation/Min/EngineeringUnits")).displayName.text,
  };

  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 1200,
    publishingEnabled: true,
  });
  const item = await subscription.monitor(
    { nodeId: await find(session, "Twin/Poses/Batch"), attributeId: 13 },
    { samplingInterval: 0, queueSize: 1000 },
    opcua.TimestampsToReturn.Both,
  );
  const count = { received: 0, missing: 0, batches: 0, last: null };
  let next = 0;
  item.on("changed", ({ value: { value: bytes } }) => {
    if (!bytes) return;
    count.batches += 1;
    for (let at = 0; at < bytes.length; at += ROW_BYTES) {
      count.last = Array.from({ length: 9 }, (_, column) => bytes.readDoubleLE(at + 8 * column));
      count.missing += Math.abs(count.last[0] - next);
      count.received += 1;
      next = count.last[0] + 1;
    }
    if (next >= Number(wanted)) say(count);
  });
  say(browsed);
}

process.stdin.on("end", () => process.exit(0)).resume();
setTimeout(() => process.exit(2), Number(wanted) + 120000); // poses come at 1 kHz or faster
main().catch((error) => {
  console.log(error.stack);
  process.exit(1);
});
