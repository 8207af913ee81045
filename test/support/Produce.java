// Kafka's own producer: java Produce.java BROKERS TOPIC. Each line of input is one batch:
// a compression, and the file that holds each record's value.
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

public class Produce {
  public static void main(String[] args) throws Exception {
    for (String line : new BufferedReader(new InputStreamReader(System.in)).lines().toList()) {
      String[] words = line.split("\t");
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", args[0],
          "compression.type", words[0],
          "linger.ms", 60_000,
          "batch.size", 1 << 20,
          "max.request.size", 1 << 27,
          "buffer.memory", 1 << 27);
      try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
        var sent = new ArrayList<Future<?>>();
        for (String file : Arrays.copyOfRange(words, 1, words.length)) {
          sent.add(producer.send(new ProducerRecord<>(args[1], 0, null, Files.readAllBytes(Path.of(file)))));
        }
        producer.flush();
        for (Future<?> result : sent) result.get();
      }
    }
  }
}
