import org.apache.hadoop.hive.ql.exec.UDF;

/** A function for the test of JARs. */
@SuppressWarnings("deprecation")
public class Shout extends UDF {
  public String evaluate(String text, Integer marks) {
    return text == null ? null : text.toUpperCase() + "!".repeat(marks);
  }
}
