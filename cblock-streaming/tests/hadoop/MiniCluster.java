import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.file.Files;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.mapreduce.v2.MiniMRYarnCluster;
import org.apache.hadoop.security.UserGroupInformation;

/**
 * Starts HDFS and YARN with two node managers, writes mini.xml for clients, and runs until its
 * input is closed. A line of input with a node manager's port stops that node manager.
 *
 * <p>As on a real cluster, the daemons, the tasks' processes and the user who submits are three
 * different users, and that user may write only to /user/ann and to the staging folder.
 *
 * <p>Hadoop's MiniHadoopClusterManager would do, but the file that it writes lacks YARN.
 */
public class MiniCluster {
  private static final int NODES = 2;

  public static void main(String[] args) throws Exception {
    UserGroupInformation.setLoginUser(UserGroupInformation.createRemoteUser("hdfs"));
    Configuration conf = new Configuration();
    conf.setBoolean("dfs.permissions.enabled", true);
    conf.setBoolean("yarn.nodemanager.disk-health-checker.enable", false);
    // Two containers fit on a node, so that a job's tasks must spread over both.
    conf.setInt("yarn.minicluster.yarn.nodemanager.resource.memory-mb", 2048);
    // A job may start while the application master of the one before is still shutting down.
    conf.setFloat("yarn.scheduler.capacity.maximum-am-resource-percent", 0.5f);
    conf.setInt("yarn.resourcemanager.nodemanagers.heartbeat-interval-ms", 200);
    // A node that has stopped is otherwise given up only after ten minutes.
    conf.setInt("yarn.nm.liveness-monitor.expiry-interval-ms", 30000);
    conf.set("yarn.app.mapreduce.am.staging-dir", "/staging");
    MiniDFSCluster hdfs = new MiniDFSCluster.Builder(conf).numDataNodes(1).build();
    hdfs.waitActive();

    MiniMRYarnCluster yarn = new MiniMRYarnCluster("cblock", NODES);
    yarn.init(conf);
    yarn.start();

    FileSystem files = hdfs.getFileSystem();
    files.mkdirs(new Path("/user/ann"));
    files.setOwner(new Path("/user/ann"), "ann", "ann");
    for (String folder : new String[] {"/", "/user", "/user/ann", "/staging/history"}) {
      files.setPermission(new Path(folder), new FsPermission("755"));
    }
    files.setPermission(new Path("/staging"), new FsPermission("1777"));

    Configuration client = new Configuration(yarn.getConfig());
    // The mini cluster has turned the umask off.
    client.set("fs.permissions.umask-mode", "022");
    java.nio.file.Path partial = java.nio.file.Path.of("mini.partial");
    try (OutputStream out = Files.newOutputStream(partial)) {
      client.writeXml(out);
    }
    Files.move(partial, partial.resolveSibling("mini.xml"));

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String port; (port = input.readLine()) != null; ) {
      for (int node = 0; node < NODES; node++) {
        if (yarn.getNodeManager(node).getNMContext().getNodeId().getPort() == Integer.parseInt(port)) {
          yarn.getNodeManager(node).stop();
        }
      }
    }
    Runtime.getRuntime().halt(0);
  }
}
