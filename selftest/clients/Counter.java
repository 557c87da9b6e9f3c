// A program to debug: it counts until it is ended.
public class Counter {
	static void step(int count) throws InterruptedException {
		String greeting = "hello " + 6 * 7;
		Thread.sleep(greeting.length());
	}

	public static void main(String[] arguments) throws InterruptedException {
		System.out.println("running");
		for (int count = 0;; count++)
			step(count);
	}
}
