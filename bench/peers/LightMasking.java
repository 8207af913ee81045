// Peer A's first half. Arguments: brokers, topic prefix, the schema's file, a folder for state.
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Properties;
import java.util.regex.Pattern;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.BinaryEncoder;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;

public class LightMasking {
  static final Pattern SENSITIVE = Pattern.compile("\\b[\\w.+-]++@[\\w.-]+|\\b(?:\\d{4} ?){3}\\d{4}\\b");
  static final int HEADER_BYTES = 5;

  // There is one stream thread, so these are reused.
  final GenericDatumReader<GenericRecord> reader;
  final GenericDatumWriter<GenericRecord> writer;
  final ByteArrayOutputStream out = new ByteArrayOutputStream();
  BinaryDecoder decoder;
  BinaryEncoder encoder;

  LightMasking(Schema schema) {
    reader = new GenericDatumReader<>(schema);
    writer = new GenericDatumWriter<>(schema);
  }

  byte[] mask(byte[] value) {
    try {
      decoder = DecoderFactory.get().binaryDecoder(value, HEADER_BYTES, value.length - HEADER_BYTES, decoder);
      GenericRecord event = reader.read(null, decoder);
      for (String field : new String[] {"message", "reason", "metadata"}) {
        Object text = event.get(field);
        if (text != null) event.put(field, SENSITIVE.matcher(text.toString()).replaceAll("[REDACTED]"));
      }
      event.put("receivedAt", System.currentTimeMillis());

      out.reset();
      out.write(value, 0, HEADER_BYTES);
      encoder = EncoderFactory.get().binaryEncoder(out, encoder);
      writer.write(event, encoder);
      encoder.flush();
      return out.toByteArray();
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  public static void main(String[] args) throws IOException {
    LightMasking masking = new LightMasking(new Schema.Parser().parse(new File(args[2])));
    StreamsBuilder builder = new StreamsBuilder();
    builder
        .stream(args[1] + ".raw", Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .mapValues(value -> masking.mask(value))
        .to(args[1] + ".events", Produced.with(Serdes.ByteArray(), Serdes.ByteArray()));

    Properties settings = new Properties();
    settings.put("application.id", args[1] + ".streams");
    settings.put("bootstrap.servers", args[0]);
    settings.put("state.dir", args[3]);
    settings.put("producer.acks", "all");
    settings.put("producer.compression.type", "lz4");
    settings.put("producer.batch.size", 512 * 1024);
    settings.put("producer.linger.ms", 50);
    settings.put("consumer.max.poll.records", 5000);
    new KafkaStreams(builder.build(), settings).start();
  }
}
