// A control on loopback, made of the published OPC 40502 types, whose X axis counts in inches.
// Each line of input is JSON: { t, axes: { X: 1 }, channel: { ToolId: 3 } }.
const readline = require("readline");
const opcua = require("node-opcua");

const TYPES = { ActProgramLine: "String", ActProgramName: "String", ActProgramStatus: "Int32", ToolId: "UInt32" };

async function main() {
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: 0,
    nodeset_filename: [opcua.nodesets.standard, opcua.nodesets.cnc],
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const cnc = space.getNamespaceIndex("http://opcfoundation.org/UA/CNC");
  const make = (type, browseName, place) => space.findObjectType(type, cnc).instantiate({ browseName, ...place });
  const root =
    space.rootFolder.objects.getFolderElementByName("CncInterface", cnc) ||
    make("CncInterfaceType", "CncInterface", { organizedBy: space.rootFolder.objects });
  const within = (list) => ({ componentOf: root.getComponentByName(list, cnc) });
  const channel = make("CncChannelType", "Main", { ...within("CncChannelList"), optionals: ["ActProgramLine"] });
  const positions = {};
  for (const letter of "XYZAC") {
    const axis = make("CncAxisType", `${letter}1`, { ...within("CncAxisList"), optionals: ["PosDirect.EngineeringUnits"] });
    const position = axis.getComponentByName("PosDirect");
    positions[letter] = position.getComponentByName("ActPos");
    positions[letter].setValueFromSource({ dataType: "Double", value: 0 });
    if (letter === "X") {
      const value = opcua.makeEUInformation("INH", "in", "inch");
      position.getChildByName("EngineeringUnits").setValueFromSource({ dataType: "ExtensionObject", value });
    }
  }
  await server.start();
  console.log(JSON.stringify({ url: `opc.tcp://127.0.0.1:${server.endpoints[0].port}` }));

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { t, axes, channel: values } = JSON.parse(line);
    const set = (node, dataType, value) =>
      node.setValueFromSource({ dataType, value }, opcua.StatusCodes.Good, new Date(1000 * t));
    for (const [letter, value] of Object.entries(axes)) set(positions[letter], "Double", value);
    for (const [name, value] of Object.entries(values)) set(channel.getChildByName(name), TYPES[name] || "Double", value);
  }
  process.exit(0);
}

main().catch((error) => {
  console.log(error.stack);
  process.exit(1);
});
